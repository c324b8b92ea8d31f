"""From predicted states to plans, and from plans to the timelines that later stages work on."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from hybridtts.errors import HybridTTSError, require
from hybridtts.models.gaussian_batch import row_count
from hybridtts.models.state_batch import StateBatch
from hybridtts.models.states import StateSequence, whole_frames
from hybridtts.runtime.batching import map_batches, padded
from hybridtts.runtime.devices import CPU
from hybridtts.selection import MODEL, Choice, Inventory, UnitSource
from hybridtts.synthesis.kept.recordings import JoinedInventory
from hybridtts.synthesis.plan import Plan, Source
from hybridtts.synthesis.prosody.expression import ExpressionBatch, log_f0_shift
from hybridtts.synthesis.settings import Synthesis
from hybridtts.synthesis.timeline import TimelineBatch

_BYTES_PER_FRAME = 4000  # its Gaussians, and their copy
_CPU_FRAMES = 2800


def select(
    utterances: Sequence[StateSequence],
    settings: Synthesis,
    source: UnitSource,
    melody_gain: float | None,
) -> list[Plan]:
    """A plan for each utterance, with the selector's units at their recorded length."""
    selector, prosody = settings.selection, settings.prosody
    device, frames = source.index.device, [row_count(states.frames) for states in utterances]

    def intoned(batch: list[StateSequence]) -> Sequence[StateSequence]:
        shift_s = source.index.layout.frame_shift_s
        return prosody.intoned(StateBatch(batch, device), melody_gain, shift_s).utterances

    targets = map_batches(intoned, utterances, frames, device, _BYTES_PER_FRAME, _CPU_FRAMES)
    choices = list(selector.select(targets, source))
    name = f"the selector {type(selector).__name__}"
    require(len(choices) == len(utterances), f"{name} must return a Choice for each utterance")
    plans = []
    for states, choice in zip(utterances, choices, strict=True):
        _check_units(choice, len(states), source.inventory, name)
        if prosody.impose:
            choice = replace(choice, pitch_units=torch.full_like(choice.units, MODEL), warped=True)
        plans.append(_plan_of(states, choice, settings, source))
    return plans


def expected_durations(
    states: StateSequence, choice: Choice, units: Tensor, inventory: Inventory
) -> Tensor:
    """(K,) frames, unrounded: the model's, or a unit's unless the choice warps it."""
    expected = states.duration.mean[:, 0]
    if choice.warped or len(inventory) == 0:
        return expected
    units = replace(choice, units=units).prosody_units
    return expected.where(units == MODEL, inventory.durations.take(units))


def check_plan(plan: Plan, inventory: Inventory, model_key: str) -> None:
    """Refuse a plan that this voice cannot speak as it stands."""
    require(plan.model_key == model_key, "the plan was made by another voice")
    plan.check()
    is_whole = not plan.outside or plan.own_units == len(inventory) * inventory.states
    require(is_whole, "the plan holds a recording, and was made with another size of inventory")
    is_outside = plan.choice.units >= (plan.own_units if plan.outside else torch.inf)
    misplaced = torch.where(is_outside, plan.source == Source.RECORDED, plan.source == Source.KEPT)
    require(not misplaced.any(), "only a pinned recording is KEPT, and only a unit RECORDED")
    inventory = JoinedInventory.of_voice(inventory, plan.outside)
    _check_units(plan.choice, len(plan), inventory, "the plan")
    without_unit = (plan.source != Source.MODEL) & ~plan.choice.has_unit
    require(not without_unit.any(), "a state of the plan has no unit, so its source is the model")
    recorded = (plan.source == Source.RECORDED).nonzero()[:, 0]
    kept = (plan.source == Source.KEPT).nonzero()[:, 0]
    if len(kept) and (changed := kept[_modified(plan, inventory)[kept]].tolist()):
        raise HybridTTSError(_unchangeable(changed, "kept from a recording"))
    if len(recorded):
        is_whole = plan.choice.leaves_units_whole and plan.contour is None
        require(
            inventory.waveforms is not None and is_whole,
            "the plan's units cannot be heard as recorded: they are modified, or have no waveform",
        )
        changed = recorded[_modified(plan, inventory)[recorded]].tolist()
        require(not changed, _unchangeable(changed, "recorded units"))


def _unchangeable(states: list[int], kind: str) -> str:
    return (
        f"states {states[:5]} of the plan are {kind}, whose length and pitch cannot change; use "
        "Plan.edited, which has them vocoded"
    )


def timelines_of(
    plans: Sequence[Plan], states: StateBatch, inventory: Inventory, melody_gain: float | None
) -> TimelineBatch:
    """Plans of one prosody and `outside`, given their states as predicted for their durations."""
    states = states.stretched([plan.durations for plan in plans])
    states = plans[0].settings.prosody.intoned(states, melody_gain, plans[0].frame_shift_s)
    inventory = JoinedInventory.of_voice(inventory, plans[0].outside)
    lines = TimelineBatch.laid_out(states, list(map(_as_planned, plans)), inventory)
    sources = padded((plan.source for plan in plans), CPU)
    spliced, kept = (sources == int(own) for own in (Source.RECORDED, Source.KEPT))
    return replace(lines, spliced=spliced, kept=kept, expression=_expression(plans, lines))


def _as_planned(plan: Plan) -> Choice:
    """The selector's choice, less the units of the states that the plan gives to the model."""
    pitch_units = plan.choice.pitch_units
    if pitch_units is not None:
        pitch_units = pitch_units.masked_fill(plan.source == Source.MODEL, MODEL)
    return replace(plan.choice, units=plan.units, pitch_units=pitch_units)


def _expression(plans: Sequence[Plan], lines: TimelineBatch) -> ExpressionBatch | None:
    modifies_units = [
        plan.settings.prosody.modifies_units
        or plan.contour is not None
        or bool(_modified(plan, lines.inventory).any())
        for plan in plans
    ]
    changes = (plan.rises or plan.pitch_shift.any() or plan.gain_db.any() for plan in plans)
    if not (any(modifies_units) or any(changes)):
        return None
    semitones, rises = [plan.pitch_shift for plan in plans], [plan.rises for plan in plans]
    shift_s = plans[0].frame_shift_s
    return ExpressionBatch(
        log_f0_shift(semitones, rises, lines.sources, lines.natural.voiced, shift_s),
        [plan.gain_db.repeat_interleave(plan.durations) for plan in plans],
        [plan.contour and plan.contour.lasting(plan.durations) for plan in plans],
        modifies_units,
    )


def _plan_of(
    states: StateSequence, choice: Choice, settings: Synthesis, source: UnitSource
) -> Plan:
    inventory, units, count = source.inventory, choice.units, len(states)
    unit_voiced = units != MODEL
    if len(inventory):
        unit_voiced &= inventory.unit_voiced.take(units)
    heard = Source.RECORDED if source.spliced and choice.leaves_units_whole else Source.VOCODED
    return Plan(
        states,
        settings,
        choice,
        source=torch.where(choice.has_unit, int(heard), int(Source.MODEL)),
        durations=whole_frames(expected_durations(states, choice, units, inventory)),
        pitch_shift=torch.zeros(count, dtype=torch.float64),
        gain_db=torch.zeros(count),
        frame_shift_s=source.index.layout.frame_shift_s,
        model_key=source.index.model.key,
        unit_voiced=unit_voiced,
        own_units=len(inventory) * inventory.states,
        prolonged=torch.zeros(count, dtype=torch.long),
    )


def _modified(plan: Plan, inventory: Inventory) -> Tensor:
    """(K,) bool, the states whose unit is not at its recorded length and pitch."""
    units, repitched = plan.units, plan.pitch_shift != 0
    for span in plan.rises:
        repitched[span] = True
    if len(inventory) == 0:
        return units != MODEL
    retimed = inventory.durations.take(units) != plan.durations
    return (units != MODEL) & (retimed | (repitched & inventory.unit_voiced.take(units)))


def _check_units(choice: Choice, states: int, inventory: Inventory, origin: str) -> None:
    count = len(inventory) * inventory.states
    for units in (choice.units, choice.pitch_units, choice.phase_units):
        require(
            units is None
            or (units.shape == (states,) and bool(((units >= MODEL) & (units < count)).all())),
            f"{origin} must give each of {states} states MODEL or one of the voice's {count} units",
        )
