"""Speech parameter generation on padded batches of tensors, with natural frames pinned."""

from hybridtts.generation.calibration import calibrate_lambda0
from hybridtts.generation.descent import (
    DEFAULT_ITERATIONS,
    DEFAULT_LAMBDA0,
    DEFAULT_STEP,
    DEFAULT_THETA,
    STEP_RULES,
    DescentTrace,
    segmentwise,
)
from hybridtts.generation.frames import expand_states
from hybridtts.generation.growth import kappa
from hybridtts.generation.gv import DEFAULT_GV_ITERATIONS, global_variance, gv_generate
from hybridtts.generation.inter_harmonic import enhance_phones, inter_harmonic_amplitudes
from hybridtts.generation.mlpg import mlpg
from hybridtts.generation.modules import MLPG, GVGeneration, SegmentwiseDescent
from hybridtts.generation.pooling import pool_states
from hybridtts.generation.streams import Stream
from hybridtts.generation.target_norm import (
    DEFAULT_NORM_ITERATIONS,
    model_norm,
    segmentwise_to_norm,
)
from hybridtts.generation.transform import transform_generate
from hybridtts.generation.windows import DEFAULT_WINDOWS, append_deltas

__all__ = [
    "DEFAULT_GV_ITERATIONS",
    "DEFAULT_ITERATIONS",
    "DEFAULT_LAMBDA0",
    "DEFAULT_NORM_ITERATIONS",
    "DEFAULT_STEP",
    "DEFAULT_THETA",
    "DEFAULT_WINDOWS",
    "MLPG",
    "STEP_RULES",
    "DescentTrace",
    "GVGeneration",
    "SegmentwiseDescent",
    "Stream",
    "append_deltas",
    "calibrate_lambda0",
    "enhance_phones",
    "expand_states",
    "global_variance",
    "gv_generate",
    "inter_harmonic_amplitudes",
    "kappa",
    "mlpg",
    "model_norm",
    "pool_states",
    "segmentwise",
    "segmentwise_to_norm",
    "transform_generate",
]
