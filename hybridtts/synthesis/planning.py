"""From predicted states to plans, and from a plan to the timeline that later stages work on."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from hybridtts.errors import require
from hybridtts.models.states import StateSequence, whole_frames
from hybridtts.selection import MODEL, Choice, Inventory, UnitSource
from hybridtts.synthesis.plan import Plan, Source
from hybridtts.synthesis.prosody.expression import Expression, log_f0_shift
from hybridtts.synthesis.settings import Synthesis
from hybridtts.synthesis.timeline import Timeline


def select(
    utterances: Sequence[StateSequence], settings: Synthesis, source: UnitSource
) -> list[Plan]:
    """A plan for each utterance, with the selector's units at their recorded length."""
    selector, prosody = settings.selection, settings.prosody
    choices = list(selector.select(list(map(prosody.intoned, utterances)), source))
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
    expected = states.duration.mean[:, 0].clone()
    if not choice.warped:
        units = replace(choice, units=units).prosody_units
        expected[units != MODEL] = inventory.durations.ravel()[units[units != MODEL]].float()
    return expected


def check_plan(plan: Plan, inventory: Inventory, model_key: str) -> None:
    """Refuse a plan that this voice cannot speak as it stands."""
    require(plan.model_key == model_key, "the plan was made by another voice")
    plan.check()
    _check_units(plan.choice, len(plan), inventory, "the plan")
    without_unit = (plan.source != Source.MODEL) & ~plan.choice.has_unit
    require(not without_unit.any(), "a state of the plan has no unit, so its source is the model")
    recorded = (plan.source == Source.RECORDED).nonzero()[:, 0]
    if len(recorded):
        is_whole = plan.choice.leaves_units_whole and plan.contour is None
        require(
            inventory.waveforms is not None and is_whole,
            "the plan's units cannot be heard as recorded: they are modified, or have no waveform",
        )
        changed = recorded[_modified(plan, inventory)[recorded]].tolist()
        require(
            not changed,
            f"states {changed[:5]} of the plan are recorded units, whose length and pitch cannot "
            "change; use Plan.edited, which has them vocoded",
        )


def timeline_of(plan: Plan, states: StateSequence, inventory: Inventory) -> Timeline:
    """The plan in frames, given its states as the model predicts them for its durations."""
    prosody, choice, durations = plan.settings.prosody, plan.choice, plan.durations
    by_model, spliced = plan.source == Source.MODEL, plan.source == Source.RECORDED
    if choice.pitch_units is not None:
        choice = replace(choice, pitch_units=choice.pitch_units.masked_fill(by_model, MODEL))
    choice = replace(choice, units=plan.units)
    line = Timeline.of(prosody.intoned(states.stretched(durations)), choice, inventory)
    voiced, contour = line.natural.voiced, plan.contour and plan.contour.lasting(durations)
    expression = Expression(
        log_f0_shift(plan.pitch_shift, plan.rises, durations, voiced, plan.frame_shift_s),
        plan.gain_db.repeat_interleave(durations),
        contour,
        prosody.modifies_units or contour is not None or bool(_modified(plan, inventory).any()),
    )
    as_recorded = bool(spliced.any())
    return replace(line, as_recorded=as_recorded, expression=expression or None, spliced=spliced)


def _plan_of(
    states: StateSequence, choice: Choice, settings: Synthesis, source: UnitSource
) -> Plan:
    inventory, units, count = source.inventory, choice.units, len(states)
    unit_voiced = torch.zeros(count, dtype=torch.bool)
    unit_voiced[units != MODEL] = inventory.unit_voiced[units[units != MODEL]]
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
        prolonged=torch.zeros(count, dtype=torch.long),
    )


def _modified(plan: Plan, inventory: Inventory) -> Tensor:
    """(K,) bool, the states whose unit is not at its recorded length and pitch."""
    units, repitched = plan.units, plan.pitch_shift != 0
    for span in plan.rises:
        repitched[span] = True
    modified = units != MODEL
    numbers = units[modified]
    retimed = inventory.durations.ravel()[numbers] != plan.durations[modified]
    return modified.masked_scatter(
        modified, retimed | (repitched[modified] & inventory.unit_voiced[numbers])
    )


def _check_units(choice: Choice, states: int, inventory: Inventory, origin: str) -> None:
    count = len(inventory) * inventory.states
    for units in (choice.units, choice.pitch_units, choice.phase_units):
        require(
            units is None
            or (units.shape == (states,) and bool(((units >= MODEL) & (units < count)).all())),
            f"{origin} must give each of {states} states MODEL or one of the voice's {count} units",
        )
