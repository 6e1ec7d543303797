"""Write figures as the frames of a movie: a GIF, or an MP4 by FFmpeg."""

import shutil
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from pgpe.errors import InputError, StorageError
from pgpe.storage.atomic import replacing

SIZES = {"gif": (960, 720), "mp4": (1920, 1080)}
"""In pixels, the frame that a movie's pictures are fitted into."""
MOST_FRAMES = {"gif": 200, "mp4": 3000}


def frame_rate(count: int) -> float:
    """Frames in a second, so that a movie lasts about six seconds unless it has too many or too few."""
    return float(np.clip(round(count / 6), 5, 30))


class Frames:
    """Draws figures at one size. All get the places of the first one's panels, so that nothing jitters."""

    def __init__(self, size: tuple[int, int]) -> None:
        self._size, self._places = size, list[Any]()

    def __call__(self, figure: Figure) -> Image.Image:
        figure.set_dpi(min(np.divide(self._size, figure.get_size_inches())))
        for legend in figure.legends:  # one that comes and goes would move the panels
            legend.set_visible(False)
        if len(self._places) == len(figure.axes):
            figure.set_layout_engine("none")
            for panel, place in zip(figure.axes, self._places):
                panel.set_position(place)
        figure.canvas.draw()
        self._places = self._places or [panel.get_position(original=True) for panel in figure.axes]
        return Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")  # type: ignore[attr-defined]


def find_ffmpeg() -> str:
    with suppress(ImportError, RuntimeError):
        from imageio_ffmpeg import get_ffmpeg_exe

        return str(get_ffmpeg_exe())
    if found := shutil.which("ffmpeg"):
        return found
    raise InputError("An MP4 movie needs FFmpeg, which is missing. Run `pip install imageio-ffmpeg`, or make a GIF.")


def _write_mp4(frames: Iterator[Image.Image], path: Path, rate: float) -> None:
    """H.264 with the pixel format that every player and every program for slides reads. That needs even sides."""
    first = next(frames)
    source = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{first.width}x{first.height}", "-r", str(rate), "-i", "-"]
    video = ["-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white", "-c:v", "libx264", "-crf", "16", "-pix_fmt", "yuv420p"]
    target = ["-movflags", "+faststart", "-f", "mp4", f"file:{path}"]
    with TemporaryFile() as complaints:
        command = [find_ffmpeg(), "-y", "-v", "error", *source, *video, *target]
        with suppress(BrokenPipeError), subprocess.Popen(command, stdin=subprocess.PIPE, stderr=complaints) as ffmpeg:
            assert ffmpeg.stdin
            for frame in chain([first], frames):
                ffmpeg.stdin.write(frame.tobytes())
        if ffmpeg.returncode:
            complaints.seek(0)
            raise StorageError(
                f"FFmpeg could not write the movie: {complaints.read().decode(errors='replace').strip()}"
            )


def write_movie(figures: Iterator[Figure], path: Path, rate: float) -> Path:
    """Write a movie in the format of the file's suffix, with that many frames in a second."""
    if (kind := path.suffix[1:].lower()) not in SIZES:
        raise InputError(f"{path}: movies cannot be saved as {kind}. Use .mp4 or .gif.")
    frames = map(Frames(SIZES[kind]), figures)
    with replacing(path) as unfinished:
        if kind == "mp4":
            _write_mp4(frames, unfinished, rate)
        else:
            next(frames).save(unfinished, "GIF", save_all=True, append_images=frames, duration=1000 / rate, loop=0)
    return path
