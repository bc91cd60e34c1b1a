"""The equations of a gas in equilibrium with a wall (Mills 1978, §5.2 to 5.4).

| File                   | Equations                                                        |
|------------------------|------------------------------------------------------------------|
| `saturation`           | Mass action, with the surface phase saturated: 5.2-13 to 5.2-15  |
| `daltons_law`          | The partial pressures add up to the pressure: 5.2-16             |
| `element_conservation` | What leaves of each element is what arrives: 5.2-9 and 5.3-3     |
| `blowing_rates`        | B', B'c and B'_l, and the balance of mass: 5.3-5                 |
| `failing`              | Removal of a condensed phase above its fail temperature: §5.3    |
| `unequal_diffusion`    | The potential z*: 5.4-2 and 5.4-5                                |

`problem` says what is given, `wall_gas` sums over the species, and `residuals` joins the equations.

The char is counted by one of its elements, the key element. Saturating the gas with the surface
phase fixes the potential of the key. The unknowns are the potentials λ of the other elements, and
ln m_s, where the stream mass m_s = M/(1 + B') is the mass of stream in a mole of wall gas. As in a
closed gas, each balance is the logarithm of a ratio, and so nearly linear. The rate of the char
drops out of them, and follows from the balance of the key element.

Everything here works on one block. An amount is a molar flux over ρ_e u_e C_M, which is in moles
for each kilogram of stream. So the report's B' K_k is an amount times the atomic mass M_k.
"""
