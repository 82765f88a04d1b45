import sys

from benchmarks.evidence.silent_misses import SUBJECTS, section

if __name__ == "__main__":
    print(section(sys.argv[1:] or SUBJECTS))
