"""The MQTT link: a bedside daemon publishes its beds, and a server copies and shows them."""
