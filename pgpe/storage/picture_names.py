"""The names and the formats of the pictures that a run's folder can get."""

PICTURES = (
    "density", "strip", "columns", "vortices", "spacetime", "diagnostics", "spectrum", "modes", "branch", "tracks",
    "momentum", "correlations", "expansion",
)  # fmt: skip
PICTURE_FORMATS, MOVIE_FORMATS = ("png", "pdf", "svg"), ("gif", "mp4")
