# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # One scenario
#
# **What does this scenario file predict, and how sure is that?**
#
# Snakemake runs this notebook once for each file in `data/scenarios`.

# %% tags=["parameters"]
path = "../data/scenarios/traffic_light.yaml"
result = ""  # where to write the netCDF file; Snakemake sets it
figures = ""  # a folder for the figure; Snakemake sets it

# %%
import arzlib as arz
import numpy as np

from companion import Record, table

scenario = arz.load_scenario(path)
print(scenario.text)

# %% [markdown]
# The file names the method too, so solving takes no arguments.

# %%
solution = scenario.solve()
if result:
    solution.save(result)
solution

# %% [markdown]
# The profiles are those of the time at which the density is least certain. With ten or more stored times,
# maps over space and time follow.

# %%
figure = arz.plots.overview(solution, title=scenario.title)
Record("scenario", figures).figure(figure, scenario.path.stem)

# %% [markdown]
# ## What we found
#
# The extremes over all times, places and nodes, in the units of the result file:

# %%
fields = solution.density, solution.speed, solution.flow
table({
    "quantity": [field.name for field in fields],
    "unit": [field.mean().units for field in fields],
    "least": [np.round(field.range()[0].min().item(), 6) for field in fields],
    "greatest": [field.range()[1].max().item() for field in fields],
    "largest standard deviation": [field.std().max().item() for field in fields],
}, digits=2)  # fmt: skip
