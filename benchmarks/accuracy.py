"""Print every method's error on each kind of generated image, as a ratio to scikit-image's biharmonic fill."""

import numpy as np
import scenes

from manifold_inpaint import catalog, inpaint


def main() -> None:
    methods = sorted(catalog.METHODS, key=lambda method: method == "auto")
    columns = ["image", *methods, "expected / true error", "least / most certain tenth"]
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    for make in scenes.ALL:
        scene = make(np.random.default_rng(0))
        baseline = scene.error(scene.biharmonic())
        cells = [scene.name]
        for method in methods:
            result = inpaint(scene.truth, scene.missing, scene.manifold, method=method)
            cells.append(f"{scene.error(result.values) / baseline:.2f}")
        assert result.uncertainty is not None and result.expected_error is not None
        rows = (image[scene.missing].reshape(-1, scene.geometry.width) for image in (result.values, scene.truth))
        errors = scene.geometry.distance(*rows)
        tenths = np.array_split(errors[np.argsort(result.uncertainty[scene.missing])], 10)
        cells += [f"{result.expected_error / errors.mean():.2f}", f"{tenths[-1].mean() / tenths[0].mean():.1f}"]
        print("|", " | ".join(cells), "|", flush=True)


def anisotropy(tensors: np.ndarray) -> float:
    """The mean fractional anisotropy."""
    values = np.linalg.eigvalsh(tensors)
    return float(np.sqrt(1.5 * values.var(axis=1) / (values**2).mean(axis=1)).mean())


def preserving() -> None:
    scene = scenes.tensors(np.random.default_rng(0))
    baseline = scene.error(scene.biharmonic())
    true = anisotropy(scene.truth[scene.missing])
    print("\n| `preserve` | error ratio | fractional anisotropy beside the truth's |\n|---|---|---|")
    for preserve in (None, "anisotropy"):
        values = inpaint(scene.truth, scene.missing, scene.manifold, method="auto", preserve=preserve).values
        change = anisotropy(values[scene.missing]) / true - 1
        print(f"| {preserve or 'not set'} | {scene.error(values) / baseline:.2f} | {change:+.0%} |")


if __name__ == "__main__":
    main()
    preserving()
