import os
import pkgutil
import sys
from importlib import import_module

import benchmarks

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
names = [m.name for m in pkgutil.iter_modules(benchmarks.__path__) if not m.name.startswith("_")]
if unknown := set(sys.argv[1:]) - set(names):
    sys.exit(f"unknown benchmark {unknown.pop()}: choose from {', '.join(names)}")
for name in sys.argv[1:] or names:
    module = import_module(f"benchmarks.{name}")
    print(f"\n{name}: {module.__doc__}", flush=True)
    module.main()
