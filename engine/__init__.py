"""All the work of GW Atlas. Internal: programs import `gwatlas` instead."""

import os

# These two formats only point at other files, and GDAL picks a format by content, so an upload
# could use them to read the disk. GDAL looks at the variable once, when pyogrio is imported.
_skipped = os.environ.get("GDAL_SKIP", "")
os.environ["GDAL_SKIP"] = ("," if "," in _skipped else " ").join(
    [*filter(None, [_skipped]), *(name for name in ("OGR_VRT", "GDALG") if name not in _skipped)]
)
