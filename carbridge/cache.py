"""Where carbridge keeps toolchains and compiled programs."""

import os
import sys
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    chosen = os.environ.get("CARBRIDGE_CACHE")
    return (
        Path(chosen).expanduser().absolute()
        if chosen
        else platformdirs.user_cache_path("carbridge")
    )


def installed_copy(cached: Path) -> Path:
    """Where an installation, such as the image, would hold this file of the cache ready-made."""
    return Path(sys.prefix, "share", "carbridge") / cached.relative_to(cache_folder())
