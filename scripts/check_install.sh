#!/usr/bin/env bash
# Installs hybridtts into a clean environment outside the checkout, and uses it.
# Usage: scripts/check_install.sh wheel [PYTHON] | git | floors
# With PYTHON, the dependencies are that environment's, and are not installed again.
# `floors` takes the lowest version that setup.cfg states for each dependency.
set -euo pipefail
checkout="$(cd "$(dirname "$0")/.." && pwd)"
dependencies="${2:+$("$2" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')}"
base="$("${2:-python3}" -c 'import sys; print(sys.executable)')"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export HYBRIDTTS_CACHE="$scratch/cache"
unset HYBRIDTTS_DATA PYTHONPATH

"$base" -m venv env
env/bin/pip install --quiet --upgrade setuptools
case "${1:-}" in
wheel)
    # From a copy, so that no stale build folder gets in.
    mkdir source
    git -C "$checkout" ls-files -z | tar -C "$checkout" --null -T - -cf - | tar -C source -xf -
    env/bin/pip wheel --quiet --no-deps --wheel-dir dist ./source
    env/bin/pip install --quiet --no-compile ${dependencies:+--no-deps} dist/hybridtts-*.whl
    if [[ -n "$dependencies" ]]; then
        # Python runs no .pth file of a folder added so, which leaves an editable install out.
        echo "$dependencies" >"$(echo env/lib/python*/site-packages)/dependencies.pth"
    fi
    ;;
git) env/bin/pip install --quiet --no-compile "git+file://$checkout" ;;
floors)
    sed -n '/^install_requires/,/^$/s/^ *\([^ ,]*\)>=\([^,]*\).*/\1==\2/p' "$checkout/setup.cfg" >floors.txt
    env/bin/pip install --quiet --no-compile --constraint floors.txt "git+file://$checkout"
    ;;
*) echo "usage: $0 wheel [PYTHON] | git | floors" >&2 && exit 2 ;;
esac
PATH="$scratch/env/bin:$PATH"

python - <<'END'
import sys
import experiments, hybridtts.configs

for module in (experiments, hybridtts, hybridtts.configs):
    assert module.__file__.startswith(sys.prefix), f"{module.__file__} is not the installed copy"
END

printf '%s\n' "The baker opens at six." "We walked along the shore." "Nobody saw the fox." \
    "A cold wind blew all night." "Please shut the garden gate." "Time for a cup of tea." >lines.txt
hybridtts say -f lines.txt -o corpus/wavs
awk '{ printf "%04d|%s\n", NR, $0 }' lines.txt >corpus/metadata.csv
hybridtts build corpus -o small.voice
hybridtts run -m corpus.path=corpus voice.path=small.voice selection.ratio=0.3,0.7 hydra.sweep.dir=sweep
test -s sweep/0/metrics.json -a -s sweep/1/metrics.json
hybridtts run --cfg job experiment=tiomkin | grep "basis: triangular_dct" >/dev/null
python -m experiments --list | grep tiomkin >/dev/null
if [[ -z "$dependencies" ]]; then # another environment may have the extras
    if hybridtts resynth corpus/wavs/0001.wav -o copy.wav vocoder=straight 2>refusal.txt; then
        echo "vocoder=straight ran without its extra" >&2 && exit 1
    fi
    grep "pip install.*\[straight\]" refusal.txt
fi
echo "The $1 install works."
