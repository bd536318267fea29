"""The processes that do the work: benchmark slices, callback delivery, timers and recovery."""
