"""The made-up data of the problem sets. Each student's are drawn from a seed of their own."""

import hashlib

import numpy as np
import pandas as pd


def generator(student_id, topic):
    """The same id gives the same random numbers, whatever its capitals."""
    if not isinstance(student_id, str) or not student_id.strip():
        raise ValueError('put your student id between the quotes of STUDENT_ID = ""')
    digest = hashlib.sha256(f"{topic} {student_id.strip().lower()}".encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def wandering(rng, size, memory):
    """Noise of variance 1, in which each row has the correlation `memory` with the last."""
    values = rng.normal(size=size)
    for t in range(1, len(values)):
        values[t] = memory * values[t - 1] + np.sqrt(1 - memory**2) * values[t]
    return values


def bakery(student_id):
    """Daily demand for twelve cakes, and the costs of one too few and one too many."""
    rng = generator(student_id, "bakery")
    days = pd.date_range("2024-01-01", periods=168)
    weekdays = np.array([0.7, 0.8, 0.8, 0.9, 1.1, 1.6, 1.1])[days.dayofweek]
    rates = np.outer(weekdays, np.geomspace(0.4, 20, 12) * rng.uniform(0.8, 1.25, 12))
    demand = rng.poisson(rates * rng.gamma(1.5, 1 / 1.5, rates.shape))
    cakes = [f"cake {number}" for number in range(1, 13)]
    shortage, leftover = rng.uniform(3, 6), rng.uniform(0.6, 1.2)
    return pd.DataFrame(demand, days, cakes), round(shortage, 2), round(leftover, 2)


def cafe(student_id):
    """A café's daily sales, its price, and the temperature that was measured."""
    rng = generator(student_id, "cafe")
    days = pd.date_range("2024-01-01", periods=210)
    temperature = 15 + 5 * wandering(rng, len(days), 0.6)
    price = np.repeat(rng.choice([2.8, 3.2, 3.6], 30), 7)
    weekend = days.dayofweek >= 5
    sales = 300 + 40 * weekend + 4 * temperature - 40 * price + 15 * wandering(rng, len(days), 0.5)
    return pd.DataFrame({"sales": sales, "price": price, "temperature": temperature}, days).round(1)


def colleague(student_id):
    """A function that makes eight columns from the café's table."""
    recipes = [
        lambda table: table["price"].shift(-1),
        lambda table: table["sales"].shift(2),
        lambda table: table["sales"].shift(1).ewm(span=5).mean(),
        lambda table: table["sales"].shift(1).diff(),
        lambda table: table["sales"].cummax().shift(1),
        lambda table: table["temperature"].rolling(3).mean().shift(1),
        lambda table: table["sales"].rolling(3).mean(),
        lambda table: table["sales"].diff(7),
        lambda table: table["sales"].shift(1) / table["sales"].mean(),
        lambda table: table["sales"].groupby(table.index.dayofweek).transform("mean"),
        lambda table: table["temperature"].diff(),
    ]
    chosen = generator(student_id, "colleague").permutation(len(recipes))[:8]

    def make_columns(table):
        return pd.DataFrame({name: recipes[i](table) for name, i in zip("abcdefgh", chosen)})

    return make_columns


def rumours(student_id):
    """Two hundred columns of pure noise, with a row for each of the café's days."""
    return generator(student_id, "rumours").normal(size=(210, 200))


def clinic(student_id):
    """Twelve years of a clinic's monthly visits, whose growth changes as time goes by."""
    rng = generator(student_id, "clinic")
    months = np.arange(144)
    level = 1000 + np.cumsum(2 + 4 * wandering(rng, 144, 0.95))
    season = rng.uniform(60, 120) * np.cos(2 * np.pi * (months - rng.uniform(0, 2)) / 12)
    return (level + season + 25 * wandering(rng, 144, 0.5)).round()


def warehouse(student_id):
    """Four years of weekly losses of the model in use, and of eight challengers."""
    rng = generator(student_id, "warehouse")
    skill = np.array([0, *rng.permutation([-0.16, -0.04, 0, 0, 0, 0, 0.04, 0.16])])
    shared = 0.4 * wandering(rng, (208, 1), 0.5)  # a hard week is hard for every model
    losses = 100 * np.exp(skill + shared + 0.2 * wandering(rng, (208, 9), 0.7))
    return pd.DataFrame(losses, columns=["current", *"ABCDEFGH"])


def call_centre(student_id):
    """A hundred weeks of daily calls, from a Monday, with the forecast made the evening before."""
    rng = generator(student_id, "call centre")
    days = pd.date_range("2024-01-01", periods=700)
    growth = np.linspace(1, rng.uniform(1.2, 1.5), len(days))
    forecast = growth * np.array([900, 700, 650, 650, 600, 300, 250])[days.dayofweek]
    spread = growth * np.array([120, 45, 35, 35, 35, 15, 15])[days.dayofweek]
    calls = forecast + spread * (rng.gamma(4, 0.5, len(days)) - 2)
    return pd.DataFrame({"calls": calls.round(), "forecast": forecast.round(1)}, days)


def archive(student_id):
    """Eighty series of 180 values, one in each row, with calm and stormy spells."""
    rng = generator(student_id, "archive")
    storminess = np.exp(0.25 * wandering(rng, (180, 80), 0.9))
    return (storminess * wandering(rng, (180, 80), 0.6)).T
