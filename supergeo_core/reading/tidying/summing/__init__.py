"""From rows to one value per geo and date: what adds up, what repeats and what is a total."""
