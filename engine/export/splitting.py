"""Part a project that mixes data sets into one project for each."""

from dataclasses import replace

from engine.data.files.origin import Origin
from engine.export.project import Project


def _same_study(one: Origin, other: Origin) -> bool:
    """Say whether two readings have the same map, and a table in common unless one has none."""
    maps, tables = [], []
    for origin in (one, other):
        boundaries, files, _ = origin.files()
        maps.append({upload.content for upload in boundaries})
        tables.append({upload.content for upload in files})
    return maps[0] == maps[1] and (bool(tables[0] & tables[1]) or not all(tables))


def split_by_data(project: Project) -> list[Project]:
    """Return one project for each data set, with the current model's last.

    A project with a name is one analysis, whatever files its models were fitted to. The look of the
    maps goes to every part, since nothing says whose it was.
    """
    if project.name:
        return [project]
    assert project.origin is not None
    current = Project([], project.origin, project.options, draft=project.draft)
    parts = [current]
    for fit in reversed(project.fits):  # so that each part is read as its latest model was
        origin = fit.data.origin
        assert origin is not None
        part = next((one for one in parts if one.origin and _same_study(one.origin, origin)), None)
        if part is None:
            parts.append(part := Project([], origin, project.options))
        part.fits.insert(0, fit)
    parts.sort(key=lambda part: bool(project.fits) and project.fits[-1] in part.fits)
    return [*parts[:-1], replace(parts[-1], study=project.study)]
