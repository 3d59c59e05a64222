PYTHON ?= python3
BIN := .venv/bin
FOLDERS := cli ros franka sim viewer stats doctor control learning engine workcell leaves motions monitors fitting runtime recordings model cython_ext
TOOLS := build/wheel-tools
# The pip that comes with Python may lack --only-deps and --group.
PIP := 'pip>=26.3'
BUILT_FROM := pyproject.toml setup.py $(wildcard cython_ext/*.pyx cython_ext/*.pxd cython_ext/*.h)

# The tests start a great many processes, which should not each compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all test-rest test-slow test-long test-worlds worlds lint wheel packages benchmarks trials picture clean

demo: .venv/installed
	$(BIN)/kinetree demo

QUICK := not slow and not long and not ros and not franka and not worlds

test: .venv/dev-installed .venv/ros-installed
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal -m '$(QUICK)'

# Each test is in one tier. They run one after the other, even with -j, as some keep real time.
test-all:
	$(MAKE) test
	$(MAKE) test-rest

test-rest:
	$(MAKE) test-slow
	$(MAKE) test-long
	$(MAKE) test-worlds

# The ROS and Franka tests keep real time and mostly wait, so the others run beside them, and give way.
test-slow: .venv/dev-installed .venv/ros-installed
	mkdir -p build
	$(BIN)/pytest -m 'ros or franka' -p no:cacheprovider >build/ros-tests.log 2>&1 & ros=$$!; \
	OMP_NUM_THREADS=1 nice -n 19 $(BIN)/pytest -n 3 --dist worksteal -m 'slow and not ros and not franka and not long and not worlds'; others=$$?; \
	wait $$ros; ros=$$?; cat build/ros-tests.log; test $$others = 0 && test $$ros = 0

test-long: .venv/dev-installed
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 -m long

test-worlds: build/worlds/metaworld
	PYTHONPATH=$< OMP_NUM_THREADS=1 $(BIN)/pytest -m worlds tests/worlds

# mypy and the import checker cannot follow setuptools' folder mapping, so they read symlinks.
lint: .venv/dev-installed
	rm -rf build/typing && mkdir -p build/typing/kinetree
	for folder in $(FOLDERS); do ln -s ../../../$$folder build/typing/kinetree/$$folder; done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(FOLDERS:%=-p kinetree.%)
	PYTHONPATH=build/typing $(BIN)/lint-imports --no-cache

# Linux only. The wheel is built from the sdist, so nothing stale in the checkout gets into it.
wheel: $(TOOLS)/installed
	rm -rf build/wheel
	$(TOOLS)/bin/pyproject-build --outdir build/wheel .
	PATH="$(CURDIR)/$(TOOLS)/bin:$$PATH" auditwheel repair --strip --wheel-dir dist build/wheel/*.whl
	cp build/wheel/*.tar.gz dist

packages:
	PYTHON=$(PYTHON) bash .ci/packages

benchmarks: .venv/dev-installed .venv/ros-installed
	$(BIN)/python -m benchmarks

worlds: build/worlds/metaworld build/worlds/robosuite
	PYTHONPATH=build/worlds/metaworld OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks metaworld
	PYTHONPATH=build/worlds/robosuite OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks robosuite

# ONLY chooses trials and their parts, as in ONLY='workshop metaworld:push-v3,reach-v3'.
TRIALS ?= ../shared/worlds
needed_by = $(and $(wildcard $(TRIALS)),$(if $(ONLY),$(filter $(2),$(ONLY)),all),build/worlds/$(1))
trials: .venv/dev-installed $(call needed_by,metaworld,metaworld% lessons%) $(call needed_by,robosuite,people%)
	$(BIN)/python -m benchmarks.trials --folder $(TRIALS) $(if $(SEEDS),--seeds $(SEEDS)) $(ONLY)

picture: .venv/dev-installed
	$(BIN)/python -m docs.picture

clean:
	rm -rf .venv build dist *.egg-info cython_ext/*.so

# Only this rule compiles the kernels in .venv. The two after it add other people's packages.
.venv/installed: $(BUILT_FROM)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $(PIP)
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev-installed: pyproject.toml | .venv/installed
	$(BIN)/pip install --quiet --only-deps '.[dev]'
	touch $@

# The ROS wheels exist for x86-64 Linux only. Elsewhere the tests use a sourced ROS, or skip.
.venv/ros-installed: .venv/dev-installed
	if [ "$$(uname -sm)" = "Linux x86_64" ] && [ -z "$$ROS_DISTRO" ]; then \
		$(BIN)/pip install --quiet --only-deps '.[ros-wheels]'; fi
	touch $@

$(TOOLS)/installed: pyproject.toml
	test -x $(TOOLS)/bin/python || $(PYTHON) -m venv $(TOOLS)
	$(TOOLS)/bin/pip install --quiet $(PIP)
	$(TOOLS)/bin/pip install --quiet --group wheel
	touch $@

# Other people's simulators need older versions than .venv has, so each lies in front of it.
build/worlds/metaworld: PACKAGES := metaworld==3.1.1 packaging
build/worlds/robosuite: PACKAGES := robosuite==1.5.2 mujoco==3.3.0 scipy
build/worlds/%: | .venv/dev-installed
	rm -rf $@.part && $(BIN)/pip install --quiet --no-warn-conflicts --target $@.part $(PACKAGES)
	mv $@.part $@
