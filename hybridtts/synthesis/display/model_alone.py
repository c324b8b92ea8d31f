"""What lies behind some speech: the model's own trajectories, and the descent."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from hybridtts.generation import DescentTrace
from hybridtts.synthesis.generators.base import Generator
from hybridtts.synthesis.generators.framewise import Mlpg
from hybridtts.synthesis.generators.segmentwise import Segmentwise, TargetNorm
from hybridtts.synthesis.plan import Plan, Source
from hybridtts.vocoders import Features

Generate = Callable[[Sequence[Plan], DescentTrace | None], list[Features]]


@dataclass(frozen=True)
class ModelAlone:
    """The same states with no natural segment, generated in two ways.

    Attributes:
        norms, lambdas: the segment-wise trajectory's squared norm, and λ, at each step.
    """

    frame_wise: Features
    segment_wise: Features
    norms: Tensor
    lambdas: Tensor

    @classmethod
    def of(cls, plan: Plan, generate: Generate) -> "ModelAlone":
        alone, trace = plan.edited(source=Source.MODEL), DescentTrace()

        def generated(method: Generator, trace: DescentTrace | None = None) -> Features:
            settings = replace(plan.settings, generation=method)
            return generate([replace(alone, settings=settings)], trace)[0]

        descent = descent_of(plan.settings.generation)
        versions = generated(Mlpg()), generated(descent, trace)
        return cls(*versions, trace.static_norm[:, 0], trace.lambdas[:, 0])

    @classmethod
    def join(cls, parts: Sequence["ModelAlone"]) -> "ModelAlone":
        alike = [part for part in parts if len(part.norms) == len(parts[0].norms)]
        return cls(
            Features.join([part.frame_wise for part in parts]),
            Features.join([part.segment_wise for part in parts]),
            torch.stack([part.norms for part in alike]).sum(0),
            torch.stack([part.lambdas for part in alike]).mean(0),
        )


def descent_of(method: Generator) -> Generator:
    """The method if it is a descent, and else the default one."""
    return method if isinstance(method, Segmentwise | TargetNorm) else Segmentwise()
