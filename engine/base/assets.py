"""Find the files that ship with the app."""

from pathlib import Path


def app_folder() -> Path:
    """Return the folder of `app.py`: inside `gwatlas` when installed, else the checkout."""
    root = Path(__file__).resolve().parents[2]
    installed = root / "gwatlas"
    return installed if (installed / "app.py").exists() else root


def read_asset(name: str) -> str:
    """Return the text of a file in `assets`."""
    return (app_folder() / "assets" / name).read_text(encoding="utf-8")
