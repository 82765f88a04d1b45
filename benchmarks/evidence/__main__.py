from benchmarks.pages import regenerate

if __name__ == "__main__":
    regenerate("benchmarks.evidence", "evidence.md")
