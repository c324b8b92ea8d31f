"""`hybridtts doctor`."""

import argparse
import os
import platform
from pathlib import Path

import torch

from hybridtts import __version__
from hybridtts.cli.config import settings_for
from hybridtts.doctor.agreement import TOLERANCE, check_stages
from hybridtts.doctor.kernel_checks import Comparison, FellBackError, check_kernels
from hybridtts.doctor.speed import operations_report, speed_report
from hybridtts.errors import HybridTTSError, require_within
from hybridtts.reporting.run_folder import PACKAGES, versions
from hybridtts.reporting.tables import markdown
from hybridtts.runtime import cache
from hybridtts.runtime.devices import CPU, card_fault, resolve_device
from hybridtts.runtime.files import check_writable
from hybridtts.runtime.kernels import form_on, triton_faults

_EXTRAS = {
    "scoring": ("distillmos", "jiwer", "pesq", "pocketsphinx", "pystoi", "transformers"),
    "straight": ("pylstraight",),
    "sweeps": ("hydra-joblib-launcher", "hydra-submitit-launcher"),
    "turkish": ("zeyrek",),
}
_FORMS = {"pytorch": "PyTorch's forms", "numba": "Numba's kernels", "triton": "Triton's kernels"}
_DISAGREEMENT = 1


def run(arguments: argparse.Namespace) -> int:
    require_within("--sentences", arguments.sentences, 1, 100)
    facts = {"Versions": _versions(), "Extras": _extras(), "Devices": _devices(), "Cache": _cache()}
    print(*(f"- {name}: {text}" for name, text in facts.items()), "", sep="\n", flush=True)
    device = resolve_device(settings_for(arguments, ("device",)).device)
    verdicts = []
    if arguments.benchmark or arguments.operations:
        print(operations_report(device) if arguments.operations else speed_report(device))
    else:
        if (form := form_on(device)) == "pytorch":
            print(f"{device} takes the PyTorch forms, so no kernel is checked.\n")
        else:
            print("Each is the largest difference from the PyTorch form, over the largest value.\n")
            verdicts.append(_agree("kernels", f"{_FORMS[form]} on {device}", check_kernels(device)))
        count = arguments.sentences
        print(f"The difference is RMS over RMS, on {count} sentences, and may be {TOLERANCE:g}.\n")
        verdicts.append(_agree("stages", "Stage", check_stages(device, count)))
    for cause in dict.fromkeys(triton_faults.values()):
        print(f"PyTorch forms ran in place of Triton's kernels, and are slower ({cause}).")
    return 0 if all(verdicts) and not triton_faults else _DISAGREEMENT


def _agree(kind: str, heading: str, comparisons: dict[str, Comparison]) -> bool:
    rows = [{heading: name, **_outcome(compare)} for name, compare in comparisons.items()]
    faulty = ", ".join(row[heading] for row in rows if row["Result"] != "agrees")
    print(markdown(rows))
    print(f"Too far or failed: {faulty}.\n" if faulty else f"All {kind} agree.\n", flush=True)
    return not faulty


def _outcome(compare: Comparison) -> dict[str, str]:
    try:
        agrees, figures = compare()
    except FellBackError as error:
        return {"Result": f"FELL BACK on the PyTorch form: {error}"}
    except Exception as error:  # whatever it is, the report should show it and go on
        return {"Result": f"{type(error).__name__}: {error}".splitlines()[0]}
    return {"Result": "agrees" if agrees else "DISAGREES", **figures}


def _versions() -> str:
    found = {"hybridtts": __version__, "Python": platform.python_version()}
    libraries = found | versions((*PACKAGES, "torchaudio", "scipy", "soundfile", "triton"))
    listed = ", ".join(f"{name} {number or 'missing'}" for name, number in libraries.items())
    return f"{listed}; on {platform.system()} {platform.machine()}"


def _extras() -> str:
    def state(packages: tuple[str, ...]) -> str:
        missing = [name for name, version in versions(packages).items() if version is None]
        return f"lacks {' and '.join(missing)}" if missing else "installed"

    return "; ".join(f"{extra} {state(packages)}" for extra, packages in _EXTRAS.items())


def _devices() -> str:
    threads = f"{torch.get_num_threads()} of {os.cpu_count()} threads"
    devices = [f"cpu, {threads}, takes {_FORMS[form_on(CPU)]}"]
    for number in range(torch.cuda.device_count()):
        devices.append(f"cuda:{number}, {_card(number)}")
    built = f"CUDA {torch.version.cuda}" if torch.version.cuda else "the CPU only"
    return "; ".join([*devices, f"PyTorch was built for {built}"])


def _card(number: int) -> str:
    if fault := card_fault(number):
        return f"unusable: {fault}"
    free, total = (size / 1e9 for size in torch.cuda.mem_get_info(number))
    capability = ".".join(map(str, torch.cuda.get_device_capability(number)))
    name = torch.cuda.get_device_name(number)
    memory, form = f"{free:.1f} of {total:.1f} GB free", form_on(torch.device("cuda", number))
    return f"{name}, compute capability {capability}, {memory}, takes {_FORMS[form]}"


def _cache() -> str:
    try:
        check_writable(cache.cache_folder() / "probe")
        size = sum(cache.entry_bytes(e) for name in cache.SECTIONS for e in cache.entries(name))
    except HybridTTSError as error:
        return str(error)
    # A report is pasted in public, and the home folder names its owner.
    folder = str(cache.cache_folder()).replace(str(Path.home()), "~", 1)
    return f"{folder}, {size / 1e6:.1f} MB"
