PYTHON ?= python3
BIN := .venv/bin
FOLDERS := cli ros franka sim viewer stats doctor control learning engine leaves motions monitors fitting runtime recordings model cython_ext
BUILT_FROM := pyproject.toml setup.py $(wildcard cython_ext/*.pyx cython_ext/*.pxd cython_ext/*.h)

# The tests start a great many processes, which should not each compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long test-worlds worlds lint packages benchmarks picture clean

demo: .venv/installed
	$(BIN)/kinetree demo

# The ROS and Franka tests keep real time and mostly wait, so the others run beside them, and give way.
test: .venv/installed .venv/ros-installed
	mkdir -p build
	$(BIN)/pytest -m 'ros or franka' -p no:cacheprovider >build/ros-tests.log 2>&1 & ros=$$!; \
	OMP_NUM_THREADS=1 nice -n 19 $(BIN)/pytest -n 3 --dist worksteal -m 'not ros and not franka and not long and not worlds'; others=$$?; \
	wait $$ros; ros=$$?; cat build/ros-tests.log; test $$others = 0 && test $$ros = 0

test-long: .venv/installed
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 -m long

test-worlds: build/worlds/metaworld
	PYTHONPATH=$< OMP_NUM_THREADS=1 $(BIN)/pytest -m worlds tests/worlds

# mypy and the import checker cannot follow setuptools' folder mapping, so they read symlinks.
lint: .venv/installed
	rm -rf build/typing && mkdir -p build/typing/kinetree
	for folder in $(FOLDERS); do ln -s ../../../$$folder build/typing/kinetree/$$folder; done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(FOLDERS:%=-p kinetree.%)
	PYTHONPATH=build/typing $(BIN)/lint-imports --no-cache

packages:
	PYTHON=$(PYTHON) bash .ci/packages

benchmarks: .venv/installed .venv/ros-installed
	$(BIN)/python -m benchmarks

worlds: build/worlds/metaworld build/worlds/robosuite
	PYTHONPATH=build/worlds/metaworld OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks metaworld
	PYTHONPATH=build/worlds/robosuite OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks robosuite

picture: .venv/installed
	$(BIN)/python -m docs.picture

clean:
	rm -rf .venv build dist *.egg-info cython_ext/*.so

# The pip that comes with Python 3.10 can search for a fitting set of versions without end.
.venv/installed: $(BUILT_FROM)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet 'pip>=24'
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

# The ROS wheels exist for x86-64 Linux only. Elsewhere the tests use a sourced ROS, or skip.
.venv/ros-installed: .venv/installed
	if [ "$$(uname -sm)" = "Linux x86_64" ] && [ -z "$$ROS_DISTRO" ]; then \
		$(BIN)/pip install --quiet --editable '.[ros-wheels]'; fi
	touch $@

# Other people's simulators need older versions than .venv has, so each lies in front of it.
build/worlds/metaworld: PACKAGES := metaworld==3.1.1 packaging
build/worlds/robosuite: PACKAGES := robosuite==1.5.2 mujoco==3.3.0 scipy
build/worlds/%: | .venv/installed
	rm -rf $@.part && $(BIN)/pip install --quiet --no-warn-conflicts --target $@.part $(PACKAGES)
	mv $@.part $@
