namespace TokenManager.Storage.Tests;

public sealed class SqliteContractTests() : StoreContract(new SqliteRig());
