"""The paper's study of the log-linear map between the parameters of its two GARCH models.

It takes a few minutes. The progress bar needs the extra "progress".
"""

import argparse

import spreadcy as sc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--draws", type=int, default=400, help="three quarters of them fit the map")
parser.add_argument("--paths", type=int, default=20_000)
parser.add_argument("--start-error", type=float, default=0.0, help="0 starts at the truth")
arguments = parser.parse_args()

study = sc.study_parameter_map(
    arguments.draws,
    3 * arguments.draws // 4,
    paths=arguments.paths,
    start_error=arguments.start_error,
)
print(study.summary())
