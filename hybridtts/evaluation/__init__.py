"""Measures of synthetic speech, and a harness that takes them all."""

from hybridtts.evaluation.boundaries import boundary_differences
from hybridtts.evaluation.folders import FolderScores, score_folders
from hybridtts.evaluation.grid import Grid
from hybridtts.evaluation.harness import (
    Evaluation,
    HeldOut,
    evaluate,
    segment_measures,
)
from hybridtts.evaluation.intervals import (
    PANEL,
    Estimate,
    bootstrap_mean,
    estimates_of,
    is_result,
    paired_differences,
)
from hybridtts.evaluation.judging import each_judged_by, judged_by, similarity
from hybridtts.evaluation.metrics import (
    duration_rmse,
    f0_correlation,
    f0_rmse,
    frame_movement,
    mel_cepstral_distortion,
    modulation_distance,
    modulation_spectrum,
    variance_ratio,
    voicing_error,
)
from hybridtts.evaluation.scoring import pesq, predicted_mos, stoi, word_errors
from hybridtts.evaluation.spectrum import long_term_spectrum, spectrum_error
from hybridtts.evaluation.synthetic_corpus import practice_corpus, practice_sentences
from hybridtts.evaluation.wav2vec2 import likeness, wav2vec2_word_errors

__all__ = [
    "PANEL",
    "Estimate",
    "Evaluation",
    "FolderScores",
    "Grid",
    "HeldOut",
    "bootstrap_mean",
    "boundary_differences",
    "duration_rmse",
    "each_judged_by",
    "estimates_of",
    "evaluate",
    "f0_correlation",
    "f0_rmse",
    "frame_movement",
    "is_result",
    "judged_by",
    "likeness",
    "long_term_spectrum",
    "mel_cepstral_distortion",
    "modulation_distance",
    "modulation_spectrum",
    "paired_differences",
    "pesq",
    "practice_corpus",
    "practice_sentences",
    "predicted_mos",
    "score_folders",
    "segment_measures",
    "similarity",
    "spectrum_error",
    "stoi",
    "variance_ratio",
    "voicing_error",
    "wav2vec2_word_errors",
    "word_errors",
]
