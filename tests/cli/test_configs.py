import subprocess
import sys
from importlib.resources import files

import pytest
from hydra import compose, initialize_config_dir
from hypothesis import given
from hypothesis import strategies as st

from hybridtts.cli.config import compose_config, keep_literal, parse_settings, to_settings
from hybridtts.cli.schema import METHOD_GROUPS, Settings
from hybridtts.cli.sweeps.jobs import swept_values

CHOICES = sorted(
    f"{group.name}={file.name.removesuffix('.yaml')}"
    for group in files("hybridtts.configs").iterdir()
    if group.is_dir()
    for file in group.iterdir()
    if file.name.endswith(".yaml")
)


@pytest.mark.parametrize("choice", CHOICES)
def test_every_config_instantiates(choice, monkeypatch):
    if choice.startswith("launcher"):
        pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
        monkeypatch.setattr("hybridtts.runtime.devices.card_fault", lambda number: None)
    config = compose_config([choice], with_hydra=True)
    settings, group = to_settings(config), choice.partition("=")[0]
    if group in METHOD_GROUPS:
        assert type(getattr(settings, group)).__name__ == config[group]._target_.rpartition(".")[2]
    swept = swept_values([f"{k}={v}" for k, v in (config.hydra.sweeper.params or {}).items()])
    for values in swept.values():
        results = {to_settings(compose_config([choice, value])) for value in values}
        assert len(results) == len(values), "each swept value gives different settings"
        assert results != {settings}


def test_the_command_line_and_the_library_share_their_defaults():
    assert to_settings(compose_config([])) == Settings()


@given(st.text(" ,=$\\{}'\"[]():ü?*a", max_size=12).map(lambda text: f"x{text}"))
def test_text_survives_hydra(text):
    assert to_settings(compose_config([keep_literal(f"credit={text}")])).credit == text


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (r"'it\'s ${oc.env:HOME}'", "it's ${oc.env:HOME}"),
        (r'"a \"${seed}\""', 'a "${seed}"'),
        ('"A" and "${seed}"', '"A" and "${seed}"'),
        ("'Tis ${seed}", "'Tis ${seed}"),
        (r"'C:\dir\'", "C:\\dir\\"),
    ],
)
def test_quoted_text_is_never_interpolated(given, meant):
    assert to_settings(compose_config([keep_literal(f"credit={given}")])).credit == meant


def test_quoted_paths_of_a_sweep_stay_apart_and_literal():
    swept = keep_literal("voice.path='/a,${seed}',\"/b\"", sweeping=True)
    (values,) = swept_values([swept]).values()
    paths = [to_settings(compose_config([value])).voice.path for value in values]
    assert paths == ["/a,${seed}", "/b"]


def test_settings_are_parsed_inside_a_users_own_hydra_program(tmp_path):
    (tmp_path / "mine.yaml").write_text("rate: 3")
    with initialize_config_dir(str(tmp_path), job_name="theirs", version_base="1.3"):
        assert parse_settings(["generation.lambda0=-2"]).generation.lambda0 == -2
        config = compose("mine", return_hydra_config=True)
    assert (config.rate, config.hydra.job.name) == (3, "theirs")


def test_the_groups_load_in_a_users_own_hydra_program(tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "defaults: [{generation: gv}, {solver: segmentwise}, _self_]\n"
        "hydra: {searchpath: ['pkg://hybridtts.configs']}\n"
    )
    (tmp_path / "app.py").write_text(
        "import hydra, torch\n"
        "@hydra.main('.', 'mine', version_base='1.3')\n"
        "def main(config):\n"
        "    print(hydra.utils.instantiate(config.generation).weight)\n"
        "    solver = hydra.utils.instantiate(config.solver)\n"
        "    result = solver(torch.ones(1, 2, 9), torch.ones(9), torch.tensor([[2, 3]]))\n"
        "    print(solver.lambda0, *result.shape)\n"
        "main()\n"
    )
    keys = "generation.weight=0.5", "solver.lambda0=[-2,0]", "solver.streams=[2,1]"
    said = subprocess.check_output([sys.executable, "app.py", *keys], cwd=tmp_path, text=True)
    assert said == "0.5\n[-2, 0] 1 5 3\n"


def test_a_researchers_method_needs_one_class_and_one_file(cli, tmp_path, monkeypatch):
    (tmp_path / "flat.py").write_text(
        "from dataclasses import dataclass\n"
        "@dataclass(frozen=True)\n"
        "class Scaled:\n"
        "    gain: float\n"
        "    def generate(self, batch, guidance):\n"
        "        return self.gain * batch.mlpg()\n"
    )
    (tmp_path / "mine" / "generation").mkdir(parents=True)
    (tmp_path / "mine" / "generation" / "scaled.yaml").write_text(
        "_target_: flat.Scaled\ngain: 2\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    cli(
        "say", "Hi", "-o", "a.wav", "--config-dir", "mine", "generation=scaled", "generation.gain=1"
    )
    cli("say", "Hi", "-o", "b.wav", "generation=mlpg")
    assert (tmp_path / "a.wav").read_bytes() == (tmp_path / "b.wav").read_bytes()
