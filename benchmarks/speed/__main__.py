from benchmarks.pages import regenerate

if __name__ == "__main__":
    regenerate("benchmarks.speed", "performance.md")
