"""The models that training tries, from the plainest to the richest."""

from vagus.analysis.baseline.eeg import BETA_FEATURES
from vagus.analysis.measures.hrv.inputs import SHORT_SPECTRUM
from vagus_tools.stress.fitting import Recipe

RISE = ("rise_10s", "rise_30s", "slowness")
RATE = (*RISE, "rise_over_quiet")
INTERVALS = (*RISE, "log_rhythm_24s", "log_roughness_20s")
WRIST = (*RATE, "log_sdnn_30s", "apg_e_a", "hlac_along_time")
FINGER = (*RISE, "log_sdnn_30s", "apg_e_a", "apg_aging_index", "hlac_high", "hlac_along_frequency")

IRREGULAR = "It is not for atrial fibrillation or a paced heart."
SHAPE = "A cold hand, a raised arm or a change of pressure on the sensor also changes the pulse's shape."
EYES = "It learnt from arithmetic in one laboratory. Opening the eyes also lowers alpha, and looks like stress."
PUBLISHED = "It is the network of Yamamoto 2023, kept for comparison."
ADDED = "It adds the models `ecg` and `eeg`, whose cards name all the data that it learnt from."

ECG = Recipe("ecg", (*INTERVALS, "log_breathing_rate"), ("ecg",), f"{IRREGULAR} Talking also changes breathing.")
EEG = Recipe("eeg", ("alpha1_back", "alpha1_forward", "theta_forward"), (), EYES)
EEG_SHARE = 0.5  # One person's EEG can be surely wrong for minutes, and must not outvote a clear heart.

RECIPES = (
    Recipe("rate", RATE, (), "It sees the heart rate alone, so standing up or coffee looks the same as stress."),
    Recipe("intervals", INTERVALS, ("ecg", "rr"), IRREGULAR),
    ECG,
    Recipe("wrist", WRIST, ("ppg",), SHAPE),
    Recipe("finger", FINGER, ("ppg",), SHAPE),
    Recipe("eeg-few", ("alpha1",), (), EYES),
    EEG,
    Recipe(
        "ecg-eeg", ECG.inputs + EEG.inputs, ("ecg",), f"{ADDED} {ECG.limits} {EYES}", parts=((ECG, 1), (EEG, EEG_SHARE))
    ),
)
YAMAMOTO_2023 = (
    Recipe("thesis-ecg", SHORT_SPECTRUM, ("ecg", "rr"), PUBLISHED, hidden=4),
    Recipe("thesis-eeg", BETA_FEATURES, (), PUBLISHED, hidden=10),
    Recipe("thesis-both", (*BETA_FEATURES, *SHORT_SPECTRUM), ("ecg", "rr"), PUBLISHED, hidden=10),
)
RECIPE_SETS = {"vagus": RECIPES, "thesis": YAMAMOTO_2023}
