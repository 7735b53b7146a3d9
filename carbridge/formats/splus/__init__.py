"""The data formats of BUGS, JAGS and R.

Values are float arrays with NaN for NA, indexed as the model indexes them. A scalar has no
dimensions, and `c(5)` has one.
"""

from carbridge.formats.splus.binary import is_r_binary, read_r_binary
from carbridge.formats.splus.blocks import Block, find_blocks
from carbridge.formats.splus.writing import write_bugs_list, write_r_dump

__all__ = [
    "Block",
    "find_blocks",
    "is_r_binary",
    "read_r_binary",
    "write_bugs_list",
    "write_r_dump",
]
