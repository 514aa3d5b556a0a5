//! The files of a study.

use std::fs;
use std::path::{Path, PathBuf};

use fluxweave_flash::replace_file;
use fluxweave_setups::Setup;
use serde_json::json;

use super::point::Point;
use super::{ScaleArgs, machine, picture};
use crate::Error;

const POINTS: &str = "scaling.csv";
const PICTURE: &str = "scaling.png";
const MACHINE: &str = "machine.json";
/// All that must be the same for points to be comparable.
const SETTINGS: &str = "study.json";

pub(super) struct Folder(PathBuf);

impl Folder {
    /// Prepares the folder, and returns the points of an earlier study that is to be resumed.
    pub fn open(
        path: PathBuf,
        args: &ScaleArgs,
        setup: &Setup,
    ) -> Result<(Self, Vec<Point>), Error> {
        let folder = Self(path);
        let smallest = args.cases()?[0];
        let settings = json!({
            "weak": args.weak,
            "fewest_cores": smallest.cores(),
            "steps": args.steps,
            "warm_up": args.warm_up,
            "repeats": args.repeats,
            "launcher": args.launcher,
            "pin": args.pin,
            "setup": setup.to_toml(),
        });
        let settings = format!("{settings:#}\n");
        if folder.0.join(POINTS).exists() && !args.overwrite {
            let points = folder.earlier_points(args.resume, &settings)?;
            return Ok((folder, points));
        }
        fs::create_dir_all(&folder.0).map_err(Error::writing(&folder.0))?;
        for stale in [POINTS, PICTURE]
            .map(|name| folder.0.join(name))
            .iter()
            .filter(|path| path.exists())
        {
            fs::remove_file(stale).map_err(Error::writing(stale))?;
        }
        folder.write(SETTINGS, settings.as_bytes())?;
        folder.write(MACHINE, format!("{:#}\n", machine::describe()).as_bytes())?;
        Ok((folder, Vec::new()))
    }

    fn earlier_points(&self, resume: bool, settings: &str) -> Result<Vec<Point>, Error> {
        let refuse = |cause| {
            Err(Error::BadInput(format!(
                "{} holds a study {cause}",
                self.0.display()
            )))
        };
        if !resume {
            return refuse("already; pass --resume, --overwrite or another --out");
        }
        let (points, stored) = (self.0.join(POINTS), self.0.join(SETTINGS));
        if fs::read_to_string(&stored).map_err(Error::reading(&stored))? != settings {
            return refuse("with other settings (see its study.json), so it cannot be resumed");
        }
        let reader = csv::Reader::from_path(&points).map_err(Error::reading(&points))?;
        reader
            .into_deserialize()
            .collect::<Result<_, _>>()
            .map_err(Error::reading(&points))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn save(&self, points: &[Point], title: &str) -> Result<(), Error> {
        let mut table = csv::Writer::from_writer(Vec::new());
        points
            .iter()
            .try_for_each(|point| table.serialize(point))
            .map_err(Error::writing(&self.0))?;
        self.write(
            POINTS,
            &table.into_inner().map_err(Error::writing(&self.0))?,
        )?;
        Ok(picture::draw(points, title, &self.0.join(PICTURE))?)
    }

    fn write(&self, name: &str, content: &[u8]) -> Result<(), Error> {
        replace_file(&self.0.join(name), content)
            .map_err(|error| Error::Failed(format!("cannot write {error}")))
    }
}
