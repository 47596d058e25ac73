//! Cuts a table's longest cells until it fits a terminal.

/// Where the output is no terminal, and `COLUMNS` does not say.
const USUAL_WIDTH: usize = 100;
const NARROWEST_COLUMN: usize = 16;
const GAP: usize = 2;

pub fn terminal_width() -> usize {
    let given = std::env::var("COLUMNS").ok().and_then(|text| text.parse().ok());
    let measured = || console::Term::stdout().size_checked().map(|size| size.1.into());
    given.or_else(measured).filter(|&width| width > 0).unwrap_or(USUAL_WIDTH)
}

/// True if it has cut anything.
pub fn fit(rows: &mut [Vec<String>], width: usize) -> bool {
    let widest = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let whole: Vec<_> = (0..rows[0].len()).filter_map(widest).collect();
    let total = |most: usize| whole.iter().map(|&it| it.min(most) + GAP).sum::<usize>() - GAP;
    let most =
        (NARROWEST_COLUMN..=width).rfind(|&most| total(most) <= width).unwrap_or(NARROWEST_COLUMN);
    for column in (0..whole.len()).filter(|&column| whole[column] > most) {
        let cells: Vec<Vec<char>> = rows.iter().map(|row| row[column].chars().collect()).collect();
        for (row, cell) in rows.iter_mut().zip(&cells).filter(|it| it.1.len() > most) {
            row[column] = shorten(cell, &cells, most);
        }
    }
    whole.iter().any(|&it| it > most)
}

/// Keeps its two ends or, if another has the same, the start and the place where they differ.
fn shorten(cell: &[char], others: &[Vec<char>], width: usize) -> String {
    let (head, tail) = (width / 3, width - width / 3 - 1);
    let is_alike = |other: &&Vec<char>| {
        *other != cell
            && other.starts_with(&cell[..head])
            && other.ends_with(&cell[cell.len() - tail..])
    };
    let shared =
        |other: &Vec<char>| cell.iter().zip(other).take_while(|pair| pair.0 == pair.1).count();
    let differs_at = others.iter().filter(is_alike).map(shared).max();
    let last = cell.len() - tail;
    let from = differs_at.map_or(last, |at| at.saturating_sub(tail / 4).clamp(head, last));
    let mut kept = [&cell[..head], &['…'], &cell[from..from + tail]].concat();
    if from < last {
        kept[width - 1] = '…';
    }
    kept.into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_names_fit_and_stay_apart() {
        let name =
            |middle: &str| format!("{}{middle}{}", "flecsi::exec::".repeat(9), "<int>".repeat(20));
        let mut rows = ["advect", "diffuse"].map(|it| vec![name(it), "12".to_owned()]);
        assert!(fit(&mut rows, 60));
        assert!(rows.iter().all(|row| row[0].chars().count() == 56));
        assert!(rows[0][0].contains("advect") && rows[1][0].contains("diffuse"));
        assert!(!fit(&mut rows, 60));
    }
}
