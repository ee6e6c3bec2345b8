//! Grades as privacy levels. A table's level says how far it may travel: one at `public` can be
//! used anywhere, one at `clinical` only in the clinic.
//!
//! Only an op can raise a level, so `strip_names` and `drop_rare` are the code to audit. Delete the
//! call to `drop_rare` from `bulletin`, and the build refuses to publish the table.
//!
//! rao checks which op gets which table. What an op's Rust does with it is up to that op.

/// A diagnosis shared by fewer patients than this might identify them.
const SMALLEST_GROUP: usize = 2;

#[derive(Clone, Debug)]
struct Visit {
    patient: Option<&'static str>,
    diagnosis: &'static str,
}

rao::rao! {
    workflow Clinic<Privacy> {
        grades Privacy = levels { clinical < research < public };
        resource Table = Vec<Visit>;

        op strip_names(table: Table^clinical) -> Table^research {
            table.into_iter().map(|visit| Visit { patient: None, ..visit }).collect()
        }
        op drop_rare(table: Table^research) -> Table^public {
            let alike = |visit: &Visit| table.iter().filter(|other| other.diagnosis == visit.diagnosis).count();
            table.iter().filter(|visit| alike(visit) >= SMALLEST_GROUP).cloned().collect()
        }

        op show_doctor(table: Table^clinical) -> String { render(&table) }
        op show_researcher(table: Table^research) -> String { render(&table) }
        op publish(table: Table^public) -> String { render(&table) }

        actor Archive {
            owns Table^clinical;

            pub fn ward_round() -> String {
                let table = hold clinical Table;
                show_doctor(table)
            }

            fn extract() -> Table^research {
                let table = hold clinical Table;
                strip_names(table)
            }
        }

        actor Institute {
            pub fn study() -> String {
                let table = Archive!extract().await;
                show_researcher(table)
            }

            pub fn bulletin() -> String {
                let table = Archive!extract().await;
                let table = drop_rare(table);
                publish(table)
            }
        }
    }
}

fn render(visits: &[Visit]) -> String {
    let row = |visit: &Visit| format!("{}: {}", visit.patient.unwrap_or("someone"), visit.diagnosis);
    visits.iter().map(row).collect::<Vec<_>>().join(", ")
}

fn open_clinic() -> Result<Clinic, rao::Error> {
    let visits = [("Ada", "flu"), ("Ben", "gout"), ("Cleo", "flu")];
    let table = visits.map(|(patient, diagnosis)| Visit { patient: Some(patient), diagnosis });
    Clinic::builder(ClinicParts { archive_table: table.to_vec() }).start()
}

fn main() -> Result<(), rao::Error> {
    let clinic = open_clinic()?;
    println!("A doctor sees      {}", clinic.archive().ward_round().wait()?);
    println!("A researcher sees  {}", clinic.institute().study().wait()?);
    println!("The public sees    {}", clinic.institute().bulletin().wait()?);
    clinic.shutdown();
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_audience_sees_only_its_level() -> Result<(), rao::Error> {
        let clinic = open_clinic()?;
        assert_eq!(clinic.archive().ward_round().wait()?, "Ada: flu, Ben: gout, Cleo: flu");
        assert_eq!(clinic.institute().study().wait()?, "someone: flu, someone: gout, someone: flu");
        assert_eq!(clinic.institute().bulletin().wait()?, "someone: flu, someone: flu");
        Ok(())
    }

    #[test]
    fn publishing_leaves_the_archive_as_it_was() -> Result<(), rao::Error> {
        let clinic = open_clinic()?;
        clinic.institute().bulletin().wait()?;
        assert_eq!(clinic.stock().to_string(), "{Archive.Table^clinical}");
        let tables = clinic.shutdown().unwrap().archive_table;
        assert_eq!(tables.iter().map(|table| render(table)).collect::<Vec<_>>(), ["Ada: flu, Ben: gout, Cleo: flu"]);
        Ok(())
    }
}
