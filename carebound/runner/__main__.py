"""The supervisor's process, which `ensure_runner` starts."""

from carebound.runner.launch import start_logging
from carebound.runner.supervisor import serve
from carebound.settings import settings

if __name__ == "__main__":
    start_logging()
    serve(settings())
