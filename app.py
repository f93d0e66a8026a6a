"""The dashboard's entry point."""

from ui.navigation import navigate

navigate()
