"""Compiles the kernels, and lists the files that ROS looks for. The rest is in pyproject.toml."""

import os
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

WINDOWS = sys.platform == "win32"
# Windows allows a pool no more than 61 processes.
WORKERS = min(os.cpu_count() or 1, 61)


class BuildKernels(build_ext):
    """Translates the kernels to C and compiles them, each step on all cores.

    Translating here, and not as this file loads, spares the tools that only read the metadata.
    """

    def finalize_options(self):
        super().finalize_options()
        self.parallel = self.parallel or WORKERS
        if WINDOWS:
            # The headers use vector extensions and variable-length arrays, which MSVC lacks.
            self.compiler = self.compiler or "mingw32"

    def build_extensions(self):
        translated = cythonize(
            self.extensions,
            nthreads=self.parallel,
            build_dir="build/cython",
            include_path=["cython_ext"],
            compiler_directives={
                "language_level": 3,
                "boundscheck": False,
                "wraparound": False,
                "initializedcheck": False,
                "cdivision": True,
            },
        )
        sources = {kernel.name: kernel.sources for kernel in translated}
        for kernel in self.extensions:
            kernel.sources = sources[kernel.name]
        super().build_extensions()


def kernel_of(source):
    macros = [("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")]
    if WINDOWS and sys.maxsize > 2**32:
        macros.append(("MS_WIN64", ""))  # Older Pythons' headers define it for MSVC only.
    return Extension(
        f"kinetree.cython_ext.{source.stem}",
        [source.as_posix()],
        include_dirs=[numpy.get_include(), "cython_ext"],
        depends=[header.as_posix() for header in Path("cython_ext").glob("*.h")],
        define_macros=macros,
        extra_compile_args=["-O3", "-g0", "-fno-math-errno", "-Wno-unused-function"],
        extra_link_args=["-static"] if WINDOWS else [],  # Users do not have MinGW's libraries.
    )


# Where processes are spawned, each of Cython's workers imports this file.
if __name__ == "__main__":
    setup(
        # From pyproject.toml, it would be an object that colcon cannot read.
        python_requires=">=3.10",
        data_files=[
            ("share/ament_index/resource_index/packages", ["ros/share/kinetree"]),
            ("share/kinetree", ["package.xml"]),
            ("share/kinetree/launch", ["ros/share/serve.launch.xml"]),
        ],
        cmdclass={"build_ext": BuildKernels},
        ext_modules=[kernel_of(source) for source in sorted(Path("cython_ext").glob("*.pyx"))],
    )
