# The dependencies of pyproject.toml with its extras notebooks, workflow and test, for conda.
# These are bounds. The exact versions behind the committed results are in requirements.lock.
name: arzlib
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.11
  - h5netcdf>=1.4.1
  - h5py>=3.11
  - llvmlite<0.51,>=0.44
  - matplotlib-base>=3.8.4  # matplotlib without Qt
  - numba<0.69,>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - pint>=0.24.4
  - pydantic>=2.7
  - ruamel.yaml>=0.18
  - scipy>=1.16
  - threadpoolctl>=3.2
  - tqdm>=4.66
  - xarray>=2025.9.1
  # notebooks
  - ipykernel
  - ipywidgets
  - jupyterlab
  - jupytext
  # workflow
  - myst-nb>=1.4
  - papermill
  - sphinx>=8.2
  - sphinx-book-theme
  # test
  - editables
  - hatchling
  - hypothesis
  - mypy
  - nbval
  - pytest
  - pytest-xdist>=3.8
  - ruff
  - sympy
  - uv
  - pip
  - pip:  # what conda-forge lacks, and arzlib itself
      - snakemake>=9
      - snakemake-executor-plugin-slurm>=2.1
      - sphinx-mathjax-offline
      - -e .
