"""The demonstration's data: sudden infant deaths in North Carolina, which libpysal installs."""

from importlib.resources import files

import geopandas

_PERIODS = {"sids_1974": ("SID74", "BIR74"), "sids_1979": ("SID79", "BIR79")}


def north_carolina() -> geopandas.GeoDataFrame:
    """Each county's deaths in 1974-78 and 1979-84, with its births at the state's rate."""
    counties = geopandas.read_file(str(files("libpysal") / "examples" / "sids2" / "sids2.shp"))
    table = counties[["FIPS", "NAME", "geometry"]].rename(columns={"FIPS": "id", "NAME": "name"})
    for period, (deaths, births) in _PERIODS.items():
        table[f"{period}_observed"] = counties[deaths]
        table[f"{period}_expected"] = (
            counties[births] * counties[deaths].sum() / counties[births].sum()
        )
    return table
