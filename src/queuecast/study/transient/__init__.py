"""The study of time-varying queues: Sherzer, Baron, Krass and Resheff (2024), and beyond."""
