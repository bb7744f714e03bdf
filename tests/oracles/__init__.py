"""The paper's algorithms read literally, one shot and one cell at a time, with no engine."""
