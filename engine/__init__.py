"""All the work of GW Atlas. Internal: programs import `gwatlas` instead."""
