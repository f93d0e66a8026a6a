# Editors read this file, since they cannot follow names that are loaded on first use.
from engine.base.messages import InputError as InputError
from engine.data.dataset import Dataset as Dataset
from gwatlas._fit import Fit as Fit
from gwatlas._library import design_study as design_study
from gwatlas._library import example as example
from gwatlas._library import export as export
from gwatlas._library import fit as fit
from gwatlas._library import load as load
from gwatlas._library import open_project as open_project
from gwatlas._library import save_project as save_project

__version__: str

class Caution(UserWarning): ...
