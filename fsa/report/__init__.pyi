from .remedy import write_remedy_report as write_remedy_report
from .reproduce_alias import reproduce as reproduce
from .sweep import write_sweep_report as write_sweep_report
from .validation import write_report as write_report

REPRODUCTIONS: tuple[str, ...]
