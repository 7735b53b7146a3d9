"""From a GeoDataFrame to a fit, through ArviZ, and back to a map. Writes into runs/python."""

from pathlib import Path

import arviz as az
import geopandas
import libpysal

import carbridge as cb

out = Path("runs/python")
out.mkdir(parents=True, exist_ok=True)

# Sudden infant deaths in North Carolina, 1974-78, which come with libpysal.
counties = geopandas.read_file(libpysal.examples.get_path("sids2.shp"))
counties = counties.rename(columns={"FIPS": "id", "SID74": "sids_observed"})
state_rate = counties["sids_observed"].sum() / counties["BIR74"].sum()
counties["sids_expected"] = counties["BIR74"] * state_rate

# One GeoDataFrame is both the table and the map.
fit = cb.fit("bym2", counties, counties, seed=1)
print(fit)
fit.save(out / "sids", force=True)

# The draws are what ArviZ takes, labelled by area and disease.
print(az.summary(fit.draws, var_names=["sd_total", "mix"], ci_prob=0.95))
az.plot_rank(fit.draws, var_names=["sd_total", "mix"]).savefig(out / "ranks.png")

# Any function of the risks has a posterior. Here it is the chance of being among the worst ten.
risk = fit.draws.posterior["risk"].sel(disease="sids")
worst_ten = (risk > risk.quantile(0.9, "area")).mean(["chain", "draw"])
counties["worst_ten"] = counties["id"].map(worst_ten.to_series())

# Tables are DataFrames, so they join the polygons by id.
counties = counties.merge(fit.risks()[["id", "smr", "mean", "p_exceed"]], on="id")
print(counties.nlargest(5, "worst_ten")[["NAME", "smr", "mean", "p_exceed", "worst_ten"]])

axes = counties.plot("worst_ten", legend=True, figsize=(9, 3), vmin=0, vmax=1, cmap="Purples")
axes.set_title("Probability of being among the ten highest risks")
axes.set_axis_off()
axes.figure.savefig(out / "worst-ten.png", dpi=150, bbox_inches="tight")
print(f"The figures and the run are in {out}.")
