"""Compiles the kernels, and lists the files that ROS looks for. The rest is in pyproject.toml."""

from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

kernels = [
    Extension(
        f"kinetree.cython_ext.{source.stem}",
        [source.as_posix()],
        include_dirs=[numpy.get_include(), "cython_ext"],
        depends=[header.as_posix() for header in Path("cython_ext").glob("*.h")],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=["-O3", "-g0", "-fno-math-errno", "-Wno-unused-function"],
    )
    for source in sorted(Path("cython_ext").glob("*.pyx"))
]

setup(
    python_requires=">=3.10",  # From pyproject.toml, it would be an object that colcon cannot read.
    data_files=[
        ("share/ament_index/resource_index/packages", ["ros/share/kinetree"]),
        ("share/kinetree", ["package.xml"]),
        ("share/kinetree/launch", ["ros/share/serve.launch.xml"]),
    ],
    options={"build_ext": {"parallel": True}},
    ext_modules=cythonize(
        kernels,
        build_dir="build/cython",
        quiet=True,  # colcon reads what this file prints.
        include_path=["cython_ext"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
        },
    ),
)
