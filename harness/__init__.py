"""The public face of stereobench: all that a plugin or a notebook imports.

The names are listed in ``__init__.pyi`` and load on first use, which keeps ``bench --help`` quick.
"""

import lazy_loader

from harness.storage.folders import house_libraries as _house_libraries

_house_libraries()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
