"""What does this resizer really do?"""
