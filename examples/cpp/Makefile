# TORCH is a libtorch folder; by default, the one inside the installed Python package.
PYTHON ?= python3
TORCH ?= $(shell $(PYTHON) -c "import importlib.util as u; print(u.find_spec('torch').submodule_search_locations[0])")
OUT ?= check

$(OUT): main.cpp
	$(CXX) -std=c++20 -I"$(TORCH)/include" $< -o "$@" -L"$(TORCH)/lib" -Wl,-rpath,"$(TORCH)/lib" -ltorch_cpu -lc10
