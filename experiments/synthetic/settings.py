"""The paper's six settings, and checks on the number of clusters."""

from dataclasses import replace

from mpppfw.simulation import SETTINGS

_A = SETTINGS["A"]

PAPER_SETTINGS = {name: SETTINGS[name] for name in ("A", "A_reduced", "B", "B_reduced", "C", "C_reduced")}
CHECKS = {
    "single": replace(_A, clusters=_A.clusters[:1], sizes=(200,)),
    "rare": replace(_A, clusters=(_A.clusters[0], _A.clusters[2]), sizes=(200, 5)),  # the mark-swapped pair
    "faint": SETTINGS["C"].scaled(exposure=0.2),
    "sparse": SETTINGS["B"].scaled(subjects=3, exposure=0.07),
}
STUDY_SETTINGS = PAPER_SETTINGS | CHECKS

# Mean purity in Choi and Jeong (2026), appendix F.1, on their own surfaces.
PUBLISHED_PURITY = {
    method: dict(zip(PAPER_SETTINGS, purities, strict=True))
    for method, purities in {
        "paper": (1.000, 0.984, 1.000, 0.940, 1.000, 0.945),
        "binned_kmeans": (0.857, 0.721, 0.866, 0.765, 0.909, 0.679),
        "binned_mixture": (0.724, 0.721, 0.646, 0.609, 0.604, 0.603),
        "smoothed_kmeans": (0.941, 0.887, 0.874, 0.793, 0.892, 0.749),
        "smoothed_mixture": (0.785, 0.765, 0.764, 0.745, 0.861, 0.695),
    }.items()
}
# The clusters found and the ARI in its confusion matrices, which show one data set for each setting.
PUBLISHED_CLUSTERS = dict(zip(PAPER_SETTINGS, (4, 4, 9, 14, 7, 9), strict=True))
PUBLISHED_ARI = dict(zip(PAPER_SETTINGS, (1.000, 1.000, 1.000, 0.954, 1.000, 0.975), strict=True))
