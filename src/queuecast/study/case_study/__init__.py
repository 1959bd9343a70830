"""The case study of Sherzer, Senderovich, Baron and Krass (2022), section 7, over many service laws."""
