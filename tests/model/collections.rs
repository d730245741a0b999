use autofit::prelude::*;

use crate::{Doublet, Peak, assert_change_refused, assert_refused};

trait Area {
    fn area(&self) -> f64;
}

#[derive(Component, Clone, Debug, PartialEq)]
struct Square {
    #[prior(uniform(0.0, 4.0))]
    size: f64,
}

/// It has the same fields as `Square`, so only its name tells them apart.
#[derive(Component, Clone, Debug, PartialEq)]
struct Wedge {
    #[prior(uniform(0.0, 8.0))]
    size: f64,
}

impl Area for Square {
    fn area(&self) -> f64 {
        self.size * self.size
    }
}

impl Area for Wedge {
    fn area(&self) -> f64 {
        self.size * self.size / 2.0
    }
}

#[derive(Component, Clone, Debug, PartialEq)]
#[component(deref = dyn Area)]
enum Tile {
    Square(Square),
    Wedge(Wedge),
}

fn tiles() -> Model<Collection<Tile>> {
    let mut model = Model::new();
    model.add("roof", Model::<Wedge>::new()).unwrap();
    model.add("wall", Model::<Square>::new()).unwrap();
    model
}

#[test]
fn members_of_different_types_are_looped_over_or_taken_by_key() {
    let model = Model::<Collection<Tile>>::from_json(&tiles().to_json()).unwrap();
    assert_eq!(model.paths(), ["roof.size", "wall.size"]);
    let tiles = model.instance_from_prior_medians().unwrap();
    assert_eq!(tiles.iter().map(|tile| tile.area()).sum::<f64>(), 12.0);
    assert_eq!(tiles.names().collect::<Vec<_>>(), ["roof", "wall"]);
    assert_eq!(tiles[model.key("wall").unwrap()], Tile::Square(Square { size: 2.0 }));
    assert_eq!(tiles.get("roof").unwrap().area(), 8.0);
    assert_refused(tiles.get("wal"), &["`wall`"]);
    assert_refused(model.key("wal"), &["`wall`"]);
}

#[test]
fn a_key_from_another_model_finds_the_member_of_its_name() {
    let mut other = Model::<Collection<Tile>>::new();
    other.add("wall", Model::<Square>::new()).unwrap();
    let instance = tiles().instance_from_prior_medians().unwrap();
    assert_eq!(instance[other.key("wall").unwrap()].area(), 4.0);
}

#[test]
fn a_member_must_have_a_new_name_and_a_type_of_the_enum() {
    #[derive(Component, Clone)]
    struct Disc {
        size: f64,
    }
    #[derive(Component, Clone)]
    enum OnlySquare {
        Square(Square),
    }
    let (model, square) = (tiles(), Model::<Square>::new);
    assert_change_refused(&model, |m| m.add("wall", square()), &["`wall` exists already"]);
    assert_change_refused(&model, |m| m.add("wall.door", square()), &["not a `Collection`"]);
    for name in ["", "*", "a\nb", ".a"] {
        assert_change_refused(&model, |m| m.add(name, square()), &["cannot be a name"]);
    }
    let squares = Model::<Collection<OnlySquare>>::new();
    assert_change_refused(&squares, |m| m.add("sun", Model::<Disc>::new()), &["`sun`", "`Disc`"]);
    let peaks = Model::<Collection<Peak>>::new();
    assert_change_refused(&peaks, |m| m.add("a", Model::<Doublet>::new()), &["`a.left`"]);
    assert_refused(peaks.check(), &["no free parameter"]);
}

#[test]
fn a_stored_type_of_another_name_is_read_only_if_its_fields_tell_which() {
    #[derive(Component, Clone, Debug, PartialEq)]
    enum Either {
        Peak(Peak),
        Square(Square),
    }
    let text = tiles().to_json().replace("Wedge", "Gable");
    assert_refused(Model::<Collection<Tile>>::from_json(&text), &["`roof`", "could be"]);
    let model = Model::<Collection<Either>>::from_json(&text).unwrap();
    let instance = model.instance_from_prior_medians().unwrap();
    assert_eq!(instance.get("roof").unwrap(), &Either::Square(Square { size: 4.0 }));
}

#[test]
fn an_array_stands_inside_a_collection() {
    #[derive(Component, Clone, Debug, PartialEq)]
    enum Part {
        Peak(Peak),
        Matrix(Array2<f64>),
    }
    let mut model = Model::<Collection<Part>>::new();
    model.add("peak", Model::<Peak>::new()).unwrap();
    model.add("array", Model::array((3, 2), Prior::gaussian(0.0, 1.0)).unwrap()).unwrap();
    model.set("peak.sigma", 2.0).unwrap();
    model.set("array.0.0", 1.0).unwrap();
    assert_eq!(model.total_free_parameters(), 7);
    model.resize("array", (1, 2)).unwrap();
    let instance = model.instance_from_prior_medians().unwrap();
    assert_eq!(instance.get("array").unwrap(), &Part::Matrix(array![[1.0, 0.0]]));
}

#[test]
fn an_enum_in_a_list_waits_for_its_variant() {
    let mut model = Model::<Vec<Tile>>::new();
    model.add("0", Model::<Square>::new()).unwrap();
    assert_change_refused(&model, |m| m.add("2", Model::<Square>::new()), &["next element is 1"]);
    model.resize("", 2).unwrap();
    assert_refused(model.check(), &["`1` has no variant", "put(\"1\""]);
    model.put("1", Model::<Wedge>::new()).unwrap();
    let areas = model.instance_from_prior_medians().unwrap().into_iter().map(|tile| tile.area());
    assert_eq!(areas.collect::<Vec<_>>(), [4.0, 8.0]);
}

#[test]
fn a_default_that_no_member_could_take_is_refused() {
    #[derive(Component, Clone)]
    struct Floor {
        #[prior(uniform(5.0, 6.0))]
        tiles: Collection<Tile>,
        #[fixed(1.0)]
        corner: Tile,
    }
    let (floor, square) = (Model::<Floor>::new(), Model::<Square>::new);
    assert_change_refused(&floor, |m| m.add("tiles.a", square()), &["`tiles`", "no effect"]);
    assert_change_refused(&floor, |m| m.put("corner", square()), &["`corner`", "no effect"]);
}
