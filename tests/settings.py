"""The real settings, on a data folder that no site uses."""

import atexit
import os
import shutil
import tempfile

os.environ["SIZEWELL_HOME"] = tempfile.mkdtemp(prefix="sizewell-tests-")
atexit.register(shutil.rmtree, os.environ["SIZEWELL_HOME"], ignore_errors=True)

from sizing_web.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
